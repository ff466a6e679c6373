"""Management strategy evaluation: a sea that is sampled, assessed and fished by quota, year after year."""
