"""What a page shows. These parts hold no settings: they draw the state, and report what the user does."""
