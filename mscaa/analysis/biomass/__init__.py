"""What users run on biomass models: balances, fits, yields and projections."""
