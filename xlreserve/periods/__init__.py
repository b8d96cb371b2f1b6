"""Labels that name periods and ages, and the calendar that they give a triangle."""
