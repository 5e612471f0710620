"""Only what notebooks show: tables, figures and explorers."""
