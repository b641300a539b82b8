"""The estimators as CasADi expressions. Imported only to generate the C that `Estimator` calls."""
