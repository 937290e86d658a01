"""What all HTML reports share: the base page, its style, and the notation of numbers."""
