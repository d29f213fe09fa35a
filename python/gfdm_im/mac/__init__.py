"""The two-way link: acknowledgements, retries and feedback. It has no clock, thread or radio."""
