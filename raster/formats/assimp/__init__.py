"""FBX, 3DS and COLLADA, through the Open Asset Import Library."""
