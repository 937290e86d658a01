"""What an export needs in order to hold imported FMUs, which are then called its inner FMUs."""
