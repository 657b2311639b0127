DROP TRIGGER journal_moves_head;
CREATE TRIGGER journal_moves_head AFTER INSERT ON journal BEGIN
    UPDATE journal_heads
    SET seq = NEW.seq, counted_from_seq = counted_from_seq + 1 - NEW.is_traffic, used_at = CAST(unixepoch('subsec') * 1000 AS BIGINT)
    WHERE sandbox = NEW.sandbox;
END;
