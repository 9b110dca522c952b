"""Several plans of one region, each with whole systems, as one plan."""
