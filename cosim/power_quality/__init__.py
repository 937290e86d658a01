"""The quality of the supply: what each event did to it, and whether it kept to its limits."""
