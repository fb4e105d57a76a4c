"""What every object of the scenario file is made of: the kinds of value, and the rules that all share."""

from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from healthprio import limits


def _whole(value: Any) -> Any:
    """JSON has one kind of number, and many programs write 2 as 2.0."""
    return int(value) if isinstance(value, float) and value.is_integer() else value


WHOLE = BeforeValidator(_whole)
Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Amount = Annotated[Number, Field(ge=-limits.MAGNITUDE, le=limits.MAGNITUDE)]
NotNegative = Annotated[Number, Field(ge=0, le=limits.MAGNITUDE)]
Positive = Annotated[Number, Field(gt=0, le=limits.MAGNITUDE)]
Probability = Annotated[Number, Field(ge=0, le=1)]
Text = Annotated[str, Field(strict=True)]
Name = Annotated[Text, Field(pattern=r"[^\s\x00-\x1f]")]
Flag = Annotated[bool, Field(strict=True)]


class FilePart(BaseModel):
    """Unknown keys are kept, so that a file from a later version or another tool loses nothing."""

    model_config = ConfigDict(frozen=True, extra="allow", defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _null_is_absent(cls, data: Any) -> Any:
        """Other programs write an optional key that has no value as null."""
        if not isinstance(data, dict) or None not in data.values():
            return data
        filled = [key for key, field in cls.model_fields.items() if field.default is not None]
        return {key: value for key, value in data.items() if value is not None or key not in filled}
