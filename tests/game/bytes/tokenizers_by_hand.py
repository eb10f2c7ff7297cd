"""Small tokenizers, honest and not, as the files that a user would give."""

import io
from functools import cache

import sentencepiece
from tokenizers import Regex, Tokenizer, decoders, models, normalizers, pre_tokenizers, processors, trainers

TEXT = [
    "That is so. The cat sat on the mat, and the cat's door opened.\n",
    "def area(width, height):\n    return width * height\n",
    "C'est l'été : 12 000 personnes. 三國演義\n",
] * 5


def letters(alphabet, *, normalizer=None, pre_tokenizer=None, decoder=None):
    """A token for each of these letters, in order. It drops any other."""
    tokenizer = Tokenizer(models.BPE({letter: index for index, letter in enumerate(alphabet)}, []))
    tokenizer.normalizer, tokenizer.pre_tokenizer, tokenizer.decoder = normalizer, pre_tokenizer, decoder
    return tokenizer


@cache
def byte_level():
    """As GPT-2's, but with everything switched on that the referee must switch off."""
    tokenizer = Tokenizer(models.BPE())
    tokenizer.pre_tokenizer = pre_tokenizers.ByteLevel(add_prefix_space=False)
    alphabet = pre_tokenizers.ByteLevel.alphabet()
    trainer = trainers.BpeTrainer(
        vocab_size=330, special_tokens=["<|endoftext|>"], initial_alphabet=alphabet, show_progress=False
    )
    tokenizer.train_from_iterator(TEXT, trainer)
    tokenizer.add_tokens(["é à"])
    plain = Tokenizer.from_str(tokenizer.to_str())
    tokenizer.model.dropout = 0.5
    tokenizer.post_processor = processors.TemplateProcessing("$A <|endoftext|>", special_tokens=[("<|endoftext|>", 0)])
    tokenizer.enable_truncation(8)
    tokenizer.enable_padding(length=8)
    return tokenizer.to_str().encode(), plain


@cache
def with_space_marks():
    """As Llama 2's tokenizer.json: no splitting into words, a space before the text, and bytes for rare letters."""
    tokenizer = Tokenizer(models.BPE(byte_fallback=True))
    tokenizer.normalizer = normalizers.Sequence([normalizers.Prepend("▁"), normalizers.Replace(" ", "▁")])
    single_bytes = [f"<0x{byte:02X}>" for byte in range(256)]
    trainer = trainers.BpeTrainer(vocab_size=380, special_tokens=["<s>", *single_bytes], show_progress=False)
    tokenizer.train_from_iterator(TEXT, trainer)
    return tokenizer.to_str().encode(), Tokenizer.from_str(tokenizer.to_str())


@cache
def sentencepiece_model():
    model = io.BytesIO()
    sentencepiece.SentencePieceTrainer.train(
        sentence_iterator=iter(TEXT),
        model_writer=model,
        vocab_size=340,
        model_type="bpe",
        byte_fallback=True,
        normalization_rule_name="identity",
        remove_extra_whitespaces=False,
        minloglevel=2,
    )
    return model.getvalue(), sentencepiece.SentencePieceProcessor(model_proto=model.getvalue())


def folding(alphabet):
    return letters(alphabet, normalizer=normalizers.Lowercase())


def without_spaces(alphabet):
    """Its decoder puts a space between any two tokens."""
    return letters(alphabet, pre_tokenizer=pre_tokenizers.WhitespaceSplit())


def whose_decoder_adds(alphabet, short, long):
    """It writes `long` as `short`, and its decoder writes it out again."""
    return letters(alphabet, normalizer=normalizers.Replace(long, short), decoder=decoders.Replace(short, long))


def whose_decoder_drops(alphabet, letter, count):
    """It writes a letter as so many tokens that are free to bet on, and its decoder takes them out again."""
    writing = normalizers.Replace(letter, "#" * count)
    reading = decoders.Sequence([decoders.Fuse(), decoders.Replace(Regex("#+"), letter)])
    return letters(alphabet, normalizer=writing, decoder=reading)
