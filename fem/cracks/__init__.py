"""Where the crack integrals are taken: round each tip of a plane mesh, and along each front of a solid one."""
