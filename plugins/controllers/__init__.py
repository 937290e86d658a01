"""Governors, electronic load controllers (ELCs), voltage regulators and protective relays."""
