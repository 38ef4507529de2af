"""The compiled inner loops. A kernel allocates nothing, prints nothing and reads no clock."""
