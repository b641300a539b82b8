"""Text, YAML and CSV as people save them, with every fault named by file and line."""
