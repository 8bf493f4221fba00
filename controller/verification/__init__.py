"""The saving, from a baseline and the meters, in the manner of IPMVP."""
