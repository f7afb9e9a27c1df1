"""The compiled inner loops. They know arrays only, and a standard normal prior."""
