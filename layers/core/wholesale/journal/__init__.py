"""The journal keeps every committed change, in batches. History, the feed and deliveries all read it."""
