"""Integration, assembly and linear solvers. Nothing here knows about stress or cracks."""
