"""Users' data: checked, held in standard form, and used to verify answers."""
