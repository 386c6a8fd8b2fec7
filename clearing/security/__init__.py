"""What guards every request: headers, size and rate limits, throttled logins and the second factor."""
