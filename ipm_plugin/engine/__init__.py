"""The proximal-stabilized interior-point method."""
