"""The kinds that give reliability and cost over the years. Each has its file, and its report."""
