from portal.accounts import options  # noqa: F401 (declares the settings)
