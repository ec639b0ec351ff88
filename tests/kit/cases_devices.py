CASES = {
    **dict.fromkeys(["lsl", "lsl_outlet", "brainflow", "sound_card", "replay"], "test_swapping.py"),
    "recorded_subject": "test_recorded.py",
    "notched_noise": {"params": {"band": [1000, 2000]}},
}
