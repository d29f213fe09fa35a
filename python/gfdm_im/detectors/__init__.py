"""From received blocks and their channel to bits or LLRs."""
