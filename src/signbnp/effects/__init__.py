"""What a column does to the outcome, and how the outcome differs between clusters, in the outcome's units."""

CAUSAL = (
    "An effect is causal only if the table holds every common cause of the column and the outcome, "
    "holds nothing that the column itself changes, and has rows of every kind at both values."
)
