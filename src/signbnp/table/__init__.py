"""From a user's file or DataFrame to typed arrays. Files enter through `source`, frames through `fitting`."""
