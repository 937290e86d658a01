"""Reading users' files. Scenarios, studies and sites share these readers and their errors."""
