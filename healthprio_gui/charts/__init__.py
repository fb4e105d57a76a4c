"""What each figure shows. The pages and the report both draw from here."""
