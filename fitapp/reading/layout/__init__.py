"""From rows of any format to named columns: where the table lies, its header and its orientation."""
