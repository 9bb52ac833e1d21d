"""The four stages of recovery, in the order in which they are tried: restart, finish, refine and certify."""
