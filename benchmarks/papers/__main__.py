from ..suite import run_all

run_all("papers")
