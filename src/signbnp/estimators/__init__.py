"""The scikit-learn estimators, and what a fit leaves behind."""
