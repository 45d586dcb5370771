"""The data sets, competing methods and scores of the workflow."""
