"""The command line, the papermill runner, the site and the handouts."""
