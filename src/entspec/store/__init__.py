"""Result files, journals, locks and gathering."""
