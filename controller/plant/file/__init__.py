"""Reading a plant file and its profiles, and saying what is wrong with them."""
