"""The measures of transient-evoked emissions."""
