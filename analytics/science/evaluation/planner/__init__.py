"""How many people, which electrodes and how many probes give the accuracy that is wanted?"""
