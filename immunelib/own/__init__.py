"""Users' own experiments: compare, audit, sweep, load_runs and paper_options."""
