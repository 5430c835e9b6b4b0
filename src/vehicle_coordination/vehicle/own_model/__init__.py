"""A user's own vehicle model. It only proposes a motion, which our controllers track."""
