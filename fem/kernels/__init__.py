"""The other kernels, for a uniform elastic plane part. They take its outline and loads from the main one."""
