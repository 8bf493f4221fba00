"""The accounts: what each boiler has made and burnt, hour by hour. They are kept for ever."""
