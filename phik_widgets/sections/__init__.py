"""The questions that Findings and the report answer: when each is asked, and how its answer reads."""
