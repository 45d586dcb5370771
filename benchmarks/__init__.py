"""Speed, memory and ablation measurements. See docs/performance.md."""
