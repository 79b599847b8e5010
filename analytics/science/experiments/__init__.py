"""What every study is made from: its people, its assembled groups, its metrics and its report."""
