"""Code that is not mibci's: importing it from a folder, running it, and carrying it along."""
