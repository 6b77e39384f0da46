"""Is this sensor or algorithm good enough, beside polysomnography?"""
